# A project of its own, because it needs clang and instruments only the code that reads and writes.
cmake_minimum_required(VERSION 3.22)
project(linf_fuzz LANGUAGES CXX)

get_filename_component(root ../.. ABSOLUTE)
include(${root}/cmake/dependencies.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS
  ${root}/src/base/*.cc ${root}/src/proof/*.cc ${root}/src/scene/*.cc ${root}/src/io/*.cc)
add_executable(fuzz_readers readers.cc ../support/files.cc ${sources})
target_compile_features(fuzz_readers PRIVATE cxx_std_20)
target_include_directories(fuzz_readers PRIVATE .. ${root}/include ${root}/src)
target_link_libraries(fuzz_readers PRIVATE Eigen3::Eigen ${linf_private_libraries})

set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_compile_options(fuzz_readers PRIVATE ${sanitizers} -O1 -gline-tables-only -D_GLIBCXX_ASSERTIONS)
target_link_options(fuzz_readers PRIVATE ${sanitizers})
