// General fractional programs: their fields and their functions.
#include "call.h"
#include "linf/vision_programs.h"

namespace linf::bindings {

/// As the Reader takes it.
void fields(Writer& visit, SparseMatrix& of) {
  std::vector<int> shape{static_cast<int>(of.rows()), static_cast<int>(of.cols())};
  std::vector<int> rows;
  std::vector<int> columns;
  std::vector<double> values;
  for (int row = 0; row < of.rows(); ++row) {
    for (SparseMatrix::InnerIterator entry(of, row); entry; ++entry) {
      rows.push_back(row);
      columns.push_back(entry.index());
      values.push_back(entry.value());
    }
  }
  visit("shape", shape)("rows", Indices{rows})("columns", Indices{columns})("values", values);
}

void fields(auto& visit, AffineRows& of) {
  visit("matrix", of.matrix);
  visit("offset", of.offset);
}

void fields(auto& visit, FractionalProgram& of) {
  visit("numerator_u", of.numerator_u);
  visit("numerator_v", of.numerator_v);
  visit("denominator", of.denominator);
  visit("constraint_matrix", of.constraint_matrix);
  visit("constraint_bound", of.constraint_bound);
  visit("variable_bound", of.variable_bound);
  visit("min_denominator", of.min_denominator);
  visit("max_denominator", of.max_denominator);
  visit("signed_numerators", of.signed_numerators);
}

void fields(auto& visit, SubproblemResult& of) {
  visit("status", of.status);
  visit("message", of.message);
  visit("x", of.x);
  visit("w", of.w);
  visit("lambda", of.lambda);
  visit("mu", of.mu);
  visit("newton_steps", of.newton_steps);
}

void fields(auto& visit, FractionalResult& of) {
  fields(visit, static_cast<Summary&>(of));
  visit("x", of.x);
  visit("reach", of.reach);
}

namespace {

int point_of(Call& in) {
  int point = -1;
  in("point", Index{point});
  return point;
}

/// With its offsets and bounds written out, so that a caller can add them.
Value give_program(const Call& in, FractionalProgram program) {
  for (AffineRows* rows : {&program.numerator_u, &program.numerator_v, &program.denominator}) {
    rows->offset.setZero(rows->matrix.rows());
  }
  program.constraint_bound.setZero(program.constraint_matrix.rows());
  return in.give(std::move(program));
}

}  // namespace

Functions program_functions() {
  return {
      {"solve_fractional",
       [](Call& in) {
         return in.give(solve_fractional(in.get<FractionalProgram>("program"), in.options()));
       }},
      {"solve_parametric",
       [](Call& in) {
         return in.give(solve_parametric(in.get<FractionalProgram>("program"),
                                         in.get<double>("gamma"), in.options()));
       }},
      {"solve_feasibility",
       [](Call& in) {
         return in.give(solve_feasibility(in.get<FractionalProgram>("program"),
                                          in.get<double>("gamma"), in.options()));
       }},
      {"scene_program",
       [](Call& in) {
         const Model model = in.model();
         return give_program(in, scene_program(model.scene, in.options(), in.known(model)));
       }},
      {"scene_from_solution",
       [](Call& in) {
         const Model model = in.model();
         return in.give(
             scene_from_solution(model.scene, in.get<Eigen::VectorXd>("x"), in.known(model)));
       }},
      {"triangulation_program",
       [](Call& in) {
         return give_program(in,
                             triangulation_program(in.model().scene, point_of(in), in.options()));
       }},
      {"point_from_solution",
       [](Call& in) {
         return in.give(
             point_from_solution(in.model().scene, point_of(in), in.get<Eigen::VectorXd>("x")));
       }},
      {"homography_program",
       [](Call& in) {
         return give_program(in,
                             homography_program(in.get<Eigen::MatrixX2d>("first"),
                                                in.get<Eigen::MatrixX2d>("second"), in.options()));
       }},
      {"homography_from_solution",
       [](Call& in) {
         return in.give(homography_from_solution(in.get<Eigen::MatrixX2d>("first"),
                                                 in.get<Eigen::MatrixX2d>("second"),
                                                 in.get<Eigen::VectorXd>("x")));
       }},
  };
}

}  // namespace linf::bindings
