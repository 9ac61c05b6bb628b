import pytest
from blender_scenes import add_curtain


@pytest.fixture(params=["SHAPE_KEYS", "MODIFIER"])
def storage(request):
    return request.param


@pytest.fixture
def curtain(storage):
    """Its bake is stored in each of the two ways."""
    obj = add_curtain()
    if storage == "MODIFIER":
        obj.shape_key_add(name="Own Basis")
    return obj
