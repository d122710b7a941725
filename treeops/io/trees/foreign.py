"""What a text file looks like, when it is in none of the formats."""

import re

from treeops.io.tree_file import TreeFile
from treeops.io.trees.xml import root_element

_BY_ROOT_ELEMENT = {
    "html": "a web page, perhaps saved in place of the file that it links to",
    "svg": "a picture",
    "beast": "BEAST's input; its trees are in the .trees file",
}
_BY_START = {
    r">": "FASTA sequences, not a tree",
    r"@[^\n]*\n[A-Za-z.]+\n\+": "FASTQ reads, not a tree",
    r"[0-9]+ +[0-9]+[ a-zA-Z]*\n\s*[^\s(]+\s+[A-Za-z?*. -]{8,}\n": "a PHYLIP alignment, not a tree",
    r"CLUSTAL|# STOCKHOLM|#(?i:mega)\b": "an alignment, not a tree",
    r"##fileformat=VCF": "variants in VCF, not a tree",
    r"LOCUS {3}": "a GenBank record, not a tree",
    r"version https://git-lfs": "a pointer of Git LFS; 'git lfs pull' fetches the file",
    r"(?:strict\s+)?(?:di)?graph\b[^{(;]*\{": "a Graphviz graph; GraphML is read",
    r"(?:Creator[^\n]*\s+)?graph\s*\[\s*\n": "a GML graph; GraphML is read",
    r"structure\(list\(": "R's dput text; write the tree with ape::write.tree",
    r"IQ-TREE [^\n]*\n": "IQ-TREE's report; its tree is in the .treefile",
    r"\[\s*\[\s*[-0-9\"][^()]*\Z": "JSON lists; a linkage matrix is read as CSV or .npy",
    r"(?:\[ID: [0-9]+\]\n)?(?:Gen|state)\t": "a log of parameters, without trees",
}


def looks_like(file: TreeFile, nearest_format: str) -> str | None:
    head = file.head.lstrip()
    if re.match(r"(?:#[^\n]*+\s*)*+\(", head):
        return None
    if head.startswith("<"):
        root = root_element(file)
        other = f"XML of <{root}>" if root else "XML or HTML"
        return _BY_ROOT_ELEMENT.get(root, f"{other}; PhyloXML, NeXML and GraphML are read")
    for start, what in _BY_START.items():
        if re.match(start, head):
            return what
    lines = head.split("\n", 5)[:5]
    may_be_table = nearest_format == "newick" and "(" not in head and len(lines) > 2
    if may_be_table and any(lines[0].count(sign) == lines[1].count(sign) > 0 for sign in "\t,"):
        return "a table that is not a tree: no column has trees, or parents and children"
    return None
