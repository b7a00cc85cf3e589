# Defines so3dfs::so3dfs: the header's folder, and the flags and libraries that the two options call for. It builds
# nothing, as one of the user's files defines SO3DFS_IMPLEMENTATION.
cmake_policy(PUSH)
cmake_policy(VERSION 3.18...3.31)

option(SO3DFS_FFTW "Link so3dfs.h with FFTW, which is GPL; OFF defines SO3DFS_NO_FFTW" ON)
option(SO3DFS_OPENMP "Give so3dfs.h threads, by OpenMP" OFF)

# A function keeps its variables from the user's project. If a library is missing, it defines no target.
function(so3dfs_define_target)
  include("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/so3dfs-config-version.cmake") # for so3dfs_INCLUDE_DIR
  set(definitions "")
  set(libraries "")

  if(SO3DFS_FFTW)
    find_path(SO3DFS_FFTW_INCLUDE_DIR fftw3.h DOC "The folder of fftw3.h")
    find_library(SO3DFS_FFTW_LIBRARY NAMES fftw3 fftw3-3 libfftw3-3 DOC "FFTW in double precision")
    if(NOT SO3DFS_FFTW_INCLUDE_DIR OR NOT SO3DFS_FFTW_LIBRARY)
      set(so3dfs_NOT_FOUND_MESSAGE
          "FFTW is missing. Add its folder to CMAKE_PREFIX_PATH, or do without it by -DSO3DFS_FFTW=OFF." PARENT_SCOPE)
      return()
    endif()
    list(APPEND so3dfs_INCLUDE_DIR "${SO3DFS_FFTW_INCLUDE_DIR}")
    list(APPEND libraries "${SO3DFS_FFTW_LIBRARY}")
  else()
    list(APPEND definitions SO3DFS_NO_FFTW)
  endif()

  # Each of the two targets gives its flag to its own language alone.
  if(SO3DFS_OPENMP)
    find_package(OpenMP QUIET)
    if(NOT TARGET OpenMP::OpenMP_C AND NOT TARGET OpenMP::OpenMP_CXX)
      set(so3dfs_NOT_FOUND_MESSAGE
          "The compiler has no OpenMP. Set OpenMP_ROOT, or do without threads by -DSO3DFS_OPENMP=OFF." PARENT_SCOPE)
      return()
    endif()
    foreach(language C CXX)
      if(TARGET OpenMP::OpenMP_${language})
        list(APPEND libraries OpenMP::OpenMP_${language})
      endif()
    endforeach()
  endif()

  # The header's locks are those of POSIX threads.
  if(UNIX AND (SO3DFS_FFTW OR SO3DFS_OPENMP))
    find_package(Threads QUIET REQUIRED)
    list(APPEND libraries Threads::Threads)
  endif()
  if(UNIX)
    list(APPEND libraries m)
  endif()

  add_library(so3dfs::so3dfs INTERFACE IMPORTED)
  set_target_properties(so3dfs::so3dfs PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${so3dfs_INCLUDE_DIR}"
    INTERFACE_COMPILE_DEFINITIONS "${definitions}"
    INTERFACE_LINK_LIBRARIES "${libraries}")
endfunction()

if(NOT TARGET so3dfs::so3dfs)
  so3dfs_define_target()
endif()
if(NOT TARGET so3dfs::so3dfs)
  set(so3dfs_FOUND FALSE)
endif()
cmake_policy(POP)
