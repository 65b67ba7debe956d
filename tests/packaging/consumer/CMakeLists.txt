cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(LINF_SOURCE)
  add_subdirectory(${LINF_SOURCE} linf)
else()
  find_package(linf REQUIRED)
endif()

# The test takes these two sources from docs/cpp.md.
add_executable(consumer main.cc)
target_link_libraries(consumer PRIVATE linf::linf)
add_executable(mapper mapper.cc)
target_link_libraries(mapper PRIVATE linf::linf)

# Not optimised, so that these hold their own copies of Eigen's inline functions.
foreach(name plain native)
  add_executable(${name} EXCLUDE_FROM_ALL other_flags.cc)
  target_link_libraries(${name} PRIVATE linf::linf)
endforeach()
target_compile_options(native PRIVATE -march=native)
