from geogis.cli import main

main()
