"""The kernels that this process uses. kernels.h says what each one does."""


def use_vector_kernels(bint wanted):
    """Switch between the plain and the vector kernels; return whether vector ones are in use."""
    return bool(select_kernels(&kernels, wanted))


use_vector_kernels(True)
