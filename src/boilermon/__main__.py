from boilermon.cli import main

main()
