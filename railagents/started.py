"""When this process first imported the package."""

import time

# A user's driver whose file is older than this cannot have been edited since it was imported.
IMPORTED_S = time.time()
