#include "fractional/general/general_rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string_view>

#include "linf/error.h"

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

void validate_limit(std::string_view name, double value) {
  if (value > 0 && std::isfinite(value)) return;
  throw Error(fmt::format("{} must be positive and finite, not {}", name, value));
}

/// Without the range of the denominators. Constants multiply the variable `one`, if there is one.
ProgramRows write_rows(const FractionalProgram& program, Norm norm, std::optional<int> one) {
  const auto variables = static_cast<int>(program.denominator.matrix.cols());
  ProgramRows rows{.variables = static_cast<std::size_t>(variables),
                   .norm = norm,
                   .homogeneous = one.has_value(),
                   .variable_bound = program.variable_bound};
  const auto end_row = [&](AffineForms& forms, double constant) {
    if (one) forms.add(*one, constant);
    forms.end_row(one ? 0 : constant);
  };
  const auto write = [&](AffineForms& forms, const SparseMatrix& matrix, double sign,
                         const Eigen::VectorXd& constants, Eigen::Index row) {
    if (matrix.rows() == 0) return forms.end_row();
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      forms.add(entry.index(), sign * entry.value());
    }
    end_row(forms, constants.size() == 0 ? 0 : constants[row]);
  };
  for (Eigen::Index k = 0; k < program.denominator.matrix.rows(); ++k) {
    for (const auto* part : {&program.numerator_u, &program.numerator_v, &program.denominator}) {
      write(rows.ratios, part->matrix, 1, part->offset, k);
    }
  }
  for (Eigen::Index i = 0; i < program.constraint_matrix.rows(); ++i) {
    write(rows.constraints, program.constraint_matrix, -1, program.constraint_bound, i);
  }
  for (int j = 0; j < variables; ++j) {
    for (const double sign : {-1.0, 1.0}) {
      rows.constraints.add(j, Interval(sign) / program.variable_bound);
      end_row(rows.constraints, 1);
    }
  }
  return rows;
}

}  // namespace

void FractionalProgram::validate() const {
  const Eigen::Index ratios = denominator.matrix.rows();
  const Eigen::Index variables = denominator.matrix.cols();
  if (ratios == 0 || variables == 0) {
    throw Error(fmt::format("denominator is {} x {}, but a program needs a ratio and a variable",
                            ratios, variables));
  }
  validate_rows("denominator", denominator.matrix, denominator.offset, ratios, variables);
  validate_rows("numerator_u", numerator_u.matrix, numerator_u.offset, ratios, variables);
  validate_rows("numerator_v", numerator_v.matrix, numerator_v.offset,
                numerator_v.matrix.rows() == 0 ? 0 : ratios, variables);
  validate_rows("constraint_matrix", constraint_matrix, constraint_bound, constraint_matrix.rows(),
                variables);
  validate_limit("variable_bound", variable_bound);
  validate_limit("min_denominator", min_denominator);
}

ProgramRows plain_rows(const FractionalProgram& program, Norm norm) {
  ProgramRows rows = write_rows(program, norm, std::nullopt);
  double largest = program.min_denominator;
  for (std::size_t row = 2; row < rows.ratios.size(); row += 3) {
    largest = std::max(largest, rows.ratios.length(row) * program.variable_bound +
                                    rows.ratios.offset(row).magnitude());
  }
  rows.depths = {program.min_denominator, 2 * largest};  // The upper end never binds.
  return rows;
}

ProgramRows homogeneous_rows(const FractionalProgram& program, const Options& options) {
  ProgramRows rows =
      write_rows(program, options.norm, static_cast<int>(program.denominator.matrix.cols()));
  rows.depths = {1, options.max_depth_ratio};
  rows.add_scale_variable((Interval(1) / program.min_denominator).hi);
  return rows;
}

std::string describe_refutation(const FractionalProgram& program, const Proof& proof) {
  constexpr int kMaxNamed = 8;
  std::string named;
  int count = 0;
  for (const Multiplier& multiplier : proof.multipliers) {
    if (multiplier.constraint >= program.constraint_matrix.rows() || ++count > kMaxNamed) continue;
    named += fmt::format("{}{}", count == 1 ? "" : ", ", multiplier.constraint);
  }
  if (count > kMaxNamed) named += fmt::format(" and {} more", count - kMaxNamed);
  std::string sentence = "No x";
  if (count > 0)
    sentence += fmt::format(" that meets row{} {} of C x <= d", count > 1 ? "s" : "", named);
  if (!proof.forces.empty())
    return sentence + " keeps the denominators positive and in their range.";
  return sentence + " exists within variable_bound.";
}

}  // namespace linf
