from ._methods import methods as methods
from ._page import save as save
from ._verdict import judge as judge
