# so3dfs.h for FetchContent and add_subdirectory, which give the target so3dfs::so3dfs. As a project of its own it
# installs the header for find_package, where there is no make. docs/embedding.md shows both.
cmake_minimum_required(VERSION 3.18...3.31)

include("${CMAKE_CURRENT_LIST_DIR}/so3dfs-config-version.cmake")
project(so3dfs VERSION "${PACKAGE_VERSION}" LANGUAGES NONE)

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  install(FILES ../../so3dfs.h DESTINATION include)
  install(FILES so3dfs-config.cmake so3dfs-config-version.cmake DESTINATION share/cmake/so3dfs)
elseif(NOT TARGET so3dfs::so3dfs)
  include("${CMAKE_CURRENT_LIST_DIR}/so3dfs-config.cmake")
  if(NOT TARGET so3dfs::so3dfs)
    message(FATAL_ERROR "${so3dfs_NOT_FOUND_MESSAGE}")
  endif()
  set_target_properties(so3dfs::so3dfs PROPERTIES IMPORTED_GLOBAL TRUE)
endif()
