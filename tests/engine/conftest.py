import pytest

from .company import Company


@pytest.fixture
def company(root):
    return Company(root)
