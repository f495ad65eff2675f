from weldrel.cli import main

main()
