from .options import main

main()
