from ._support.errors import InputError as InputError
