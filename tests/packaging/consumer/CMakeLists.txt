cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(LINF_SOURCE)
  add_subdirectory(${LINF_SOURCE} linf)
else()
  find_package(linf REQUIRED)
endif()

# The test takes main.cc from docs/cpp.md.
add_executable(consumer main.cc)
target_link_libraries(consumer PRIVATE linf::linf)
