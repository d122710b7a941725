from treeops.cli import main

main()
