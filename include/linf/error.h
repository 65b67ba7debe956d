#pragma once

#include <stdexcept>

namespace linf {

/// Bad input: a malformed file, an index out of range, an option with no meaning. The message names
/// the file or field, the place and the cause. Numerical outcomes are a Status, never an Error.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace linf
