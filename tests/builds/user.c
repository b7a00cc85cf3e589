/* A user's source file, valid as C and as C++, with the default allocator. compilers.sh builds it in many
 * ways, and puts other headers in front of it with -include. */
#include "so3dfs.h"

#ifndef DECLARATIONS_ONLY
#define SO3DFS_IMPLEMENTATION
#endif

/* NOLINTBEGIN(readability-duplicate-include): the repeats are the test. */
#include "so3dfs.h"

#include "so3dfs.h"
/* NOLINTEND(readability-duplicate-include) */

#ifdef COMPLEX_AFTER
#include <complex.h>
#include <fftw3.h>
#endif
#include <math.h>
#include <string.h>

#if SO3DFS_VERSION_MAJOR < 1 || SO3DFS_VERSION_MINOR < 0 || SO3DFS_VERSION_PATCH < 0
#error "The version macros serve the preprocessor."
#endif

#ifndef USER
#define USER first_user
#endif

#ifdef __cplusplus
extern "C" int USER(void);
#endif

/* Whether gridding gives D_1^{0,0} = sqrt(3) cos(beta), by the method that needs FFTW. */
int USER(void) {
  so3dfs_space space;
  so3dfs_options options;
  memset(&space, 0, sizeof space);
  memset(&options, 0, sizeof options);
  space.bandwidth = 1;
  space.real = true;
  options.method = SO3DFS_FPT;
  const double rotation[3] = {0.5, 1, 2};
  double fhat[20] = {0}, value = 0;
  fhat[2 * so3dfs_index(1, 0, 0)] = 1;
  return so3dfs_evaluate(&space, fhat, 1, rotation, &value, &options) == SO3DFS_OK &&
         fabs(value - sqrt(3.0) * cos(1.0)) < 1e-7;
}
