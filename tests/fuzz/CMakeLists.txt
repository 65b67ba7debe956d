# A project of its own, because it needs clang and instruments the whole library.
cmake_minimum_required(VERSION 3.22)
project(linf_fuzz LANGUAGES CXX)

# The scalar kernels stand in for the vector ones, which take minutes to instrument.
string(APPEND CMAKE_CXX_FLAGS " -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all"
  " -O1 -gline-tables-only -D_GLIBCXX_ASSERTIONS -DHWY_COMPILE_ONLY_SCALAR")
add_subdirectory(../.. linf EXCLUDE_FROM_ALL)

add_executable(fuzz_readers readers.cc ../support/files.cc)
target_include_directories(fuzz_readers PRIVATE ..)
target_compile_definitions(fuzz_readers PRIVATE LINF_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}/..")
target_link_libraries(fuzz_readers PRIVATE linf_internals)
target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer)
