from hpcwind.cli.main import main

main()
