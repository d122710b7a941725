from treeops import draw as draw
from treeops import edit as edit
from treeops import files as files
from treeops import query as query
from treeops.draw import notebook as notebook
from treeops.io import linkage as linkage
from treeops.io import objects as objects
from treeops.io import strings as strings
