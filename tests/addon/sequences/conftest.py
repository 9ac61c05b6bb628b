import pytest

pytest.register_assert_rewrite("addon.sequences")
