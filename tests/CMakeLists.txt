linf_find(GTest libgtest-dev)
linf_find(rapidcheck librapidcheck-dev)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cc)
add_library(test_support STATIC ${support_sources})
linf_configure_target(test_support)
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC linf_internals GTest::gmock GTest::gtest_main rapidcheck)
# Test code is compiled far more often than it is hot.
target_compile_options(test_support PUBLIC -O0)

# One program per file, so that a layer is tested without building the others' tests.
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cc)
foreach(source IN LISTS test_sources)
  string(REGEX REPLACE "\\.cc$" "" name ${source})
  string(REPLACE "/" "_" name ${name})
  add_executable(${name} ${source})
  linf_configure_target(${name})
  target_link_libraries(${name} PRIVATE test_support)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1")
endforeach()
