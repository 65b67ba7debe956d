cmake_minimum_required(VERSION 3.22)
project(linf VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Multiview geometry under the L-infinity norm, with proved optima")

option(LINF_BUILD_CLI "Build the linf program" ON)
option(LINF_BUILD_TESTS "Build the tests, examples and benchmarks" OFF)
option(LINF_STRICT "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

file(GLOB_RECURSE linf_sources CONFIGURE_DEPENDS src/*.cc)
add_library(linf STATIC ${linf_sources})
add_library(linf::linf ALIAS linf)
linf_configure_target(linf)
target_compile_features(linf PUBLIC cxx_std_20)
target_include_directories(linf PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> PRIVATE src)
target_link_libraries(linf PUBLIC Eigen3::Eigen PRIVATE ${linf_private_libraries})

if(LINF_BUILD_CLI)
  add_subdirectory(cli)
endif()
if(LINF_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
