// General fractional programs: their fields and their functions.
#include "call.h"

namespace linf::bindings {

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
}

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
  };
}

}  // namespace linf::bindings
