from ._support.errors import InputError as InputError
from .model import Model as Model
from .modelfile import define_model as define_model
from .modelfile import load_model as load_model
from .modelfile import parse_model as parse_model
