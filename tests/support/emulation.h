/* SIMDe in place of the intrinsics of x86. Each set's multiplication is counted,
 * which proves that its kernels ran. The counters are not atomic, so this build has no OpenMP. */
#ifndef TESTS_EMULATION_H
#define TESTS_EMULATION_H

#include "hooks.h"

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

static inline void count_product(so3dfs_isa isa) { hooks.vector_products[isa]++; }

#define COUNTED(isa, call) (count_product(isa), call)

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): these are Intel's names. */
#undef _mm_mul_pd
#undef _mm256_fmadd_pd
#undef _mm512_fmadd_pd
#define _mm_mul_pd(a, b) COUNTED(SO3DFS_ISA_SSE2, simde_mm_mul_pd(a, b))
#define _mm256_fmadd_pd(a, b, c) COUNTED(SO3DFS_ISA_AVX2, simde_mm256_fmadd_pd(a, b, c))
#define _mm512_fmadd_pd(a, b, c) COUNTED(SO3DFS_ISA_AVX512, simde_mm512_fmadd_pd(a, b, c))
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

#endif
