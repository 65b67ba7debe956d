// The checks on a user's program.
#include <fmt/format.h>

#include <cmath>
#include <string_view>

#include "linf/error.h"
#include "linf/fractional_program.h"

namespace linf {
namespace {

void validate_rows(std::string_view name, const SparseMatrix& matrix,
                   const Eigen::VectorXd& constants, Eigen::Index rows, Eigen::Index columns) {
  if (matrix.rows() != rows || (rows > 0 && matrix.cols() != columns)) {
    throw Error(fmt::format("{} is {} x {}, but should be {} x {}", name, matrix.rows(),
                            matrix.cols(), rows, columns));
  }
  if (constants.size() != 0 && constants.size() != rows) {
    throw Error(fmt::format("{} has {} rows but {} constants", name, rows, constants.size()));
  }
  for (Eigen::Index row = 0; row < rows; ++row) {
    bool finite = constants.size() == 0 || std::isfinite(constants[row]);
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      finite = finite && std::isfinite(entry.value());
    }
    if (!finite)
      throw Error(fmt::format("row {} of {} holds a number that is not finite", row, name));
  }
}

}  // namespace

void FractionalProgram::validate() const {
  const Eigen::Index ratios = numerator_u.matrix.rows();
  const Eigen::Index variables = numerator_u.matrix.cols();
  if (ratios == 0 || variables == 0) {
    throw Error(fmt::format("numerator_u is {} x {}, but a program needs a ratio and a variable",
                            ratios, variables));
  }
  const auto validate_if_given = [&](std::string_view name, const AffineRows& rows) {
    validate_rows(name, rows.matrix, rows.offset, rows.matrix.rows() == 0 ? 0 : ratios, variables);
  };
  validate_if_given("numerator_u", numerator_u);
  validate_if_given("numerator_v", numerator_v);
  validate_if_given("denominator", denominator);
  validate_rows("constraint_matrix", constraint_matrix, constraint_bound, constraint_matrix.rows(),
                variables);
  if (signed_numerators && numerator_v.matrix.rows() > 0) {
    throw Error("a signed numerator is numerator_u alone, so numerator_v must have no rows");
  }
  if (!(variable_bound > 0)) {
    throw Error(fmt::format("variable_bound must be positive, not {}", variable_bound));
  }
  if (!(min_denominator >= 0 && std::isfinite(min_denominator))) {
    throw Error(
        fmt::format("min_denominator must be finite and not negative, not {}", min_denominator));
  }
  if (!(max_denominator > min_denominator)) {
    throw Error(fmt::format("max_denominator must be above min_denominator, {}, but is {}",
                            min_denominator, max_denominator));
  }
}

}  // namespace linf
