from ._methods import methods as methods
from ._page import save as save
