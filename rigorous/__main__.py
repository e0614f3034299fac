from rigorous.cli import main

main()
