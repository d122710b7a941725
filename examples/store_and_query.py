"""Store a sample of trees, keep their consensus beside them, and ask about their clades."""

import tempfile
from pathlib import Path

import treeops

centre = treeops.Tree.from_newick("((((a,b),c),(d,e)),((f,g),h));")
sample = [treeops.random_walk(centre, steps=2, seed=seed)[0] for seed in range(100)]

with tempfile.TemporaryDirectory() as folder, treeops.Store(Path(folder, "trees.db")) as store:
    version = store.add(sample, "sample")
    store.add(treeops.edit.consensus(sample), "summary", operation="consensus", sources=[version])
    for entry in store.log("summary"):
        print(entry, "by", entry.operation, "from", entry.sources)

    print(len(store.find(["a", "b"], "sample")), "trees hold the clade a, b")
    print("most frequent:", store.clades("sample", limit=1)[0])
    print("nearest to the centre:", store.nearest(centre, "sample", count=1)[0])
    cypher = """MATCH (:Version {name: $name})-[:HAS]->(:Tree)-[:SHAPED]->(s:Topology)
                RETURN count(DISTINCT s.key) AS topologies"""
    print(store.query(cypher, {"name": "sample"}))
