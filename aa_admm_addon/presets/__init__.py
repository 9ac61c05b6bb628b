"""The preset menu, and the operators that apply, save and share presets."""
