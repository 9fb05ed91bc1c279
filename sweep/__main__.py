import atexit
import gc

from sweep.cli import main

if __name__ == "__main__":
    # A command imports a million objects that never become garbage, and the collector would go through them often.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    main()
