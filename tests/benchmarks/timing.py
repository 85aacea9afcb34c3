import time


def fastest(function, repeats=3):
    """Processor seconds for the fastest of several calls."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        seconds.append(time.process_time() - start)
    return min(seconds)
