/* The one file of the demo that holds the library's code. The others include the header alone. */
#define SO3DFS_IMPLEMENTATION
#include "so3dfs.h"
