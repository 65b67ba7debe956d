// Passes Eigen's matrices to the library and back. Built with and without flags that change how
// Eigen aligns and allocates, it must print the same.
#include <linf/linf.h>

#include <iostream>

namespace {

void print(const linf::Summary& summary) {
  std::cout << to_string(summary.status) << ' ' << summary.max_error << '\n';
}

void solve_scene() {
  linf::Model model{.scene = linf::generate_scene({.cameras = 5, .points = 40}).scene};
  linf::write_model("other-flags.pmat", model);
  model = linf::read_model("other-flags.pmat");
  const linf::KnownRotationsResult solved = linf::solve_known_rotations(model.scene);
  print(solved);
  std::cout << solved.scene.cameras.back().image_from_world(2, 3) << ' '
            << solved.scene.observations.back().pixel.y() << ' '
            << solved.certificate.forces.back().p.y() << ' '
            << linf::verify(model.scene, solved.certificate).valid << '\n';
  print(linf::triangulate(model.scene));
  print(linf::resect(model.scene, linf::ResectionMode::matrix));
}

void fit_matches() {
  linf::write_file("other-flags.txt", "0 0 1 0\n9 0 10 1\n9 9 10 9\n0 9 1 9\n4 5 5 5\n7 2 8 2\n");
  linf::Matches matches = linf::read_matches("other-flags.txt");
  const linf::HomographyResult fit = linf::fit_homography(matches.first, matches.second);
  print(fit);
  matches.second.conservativeResize(100, 2);
  std::cout << fit.second_from_first(0, 2) << ' ' << matches.second(1, 1) << '\n';
}

/// The least of max(|x - 1|, |x - 2|, |x - 4|).
void solve_program() {
  linf::FractionalProgram program;
  program.numerator_u = {linf::SparseMatrix(3, 1), Eigen::VectorXd{{-1, -2, -4}}};
  program.denominator = {linf::SparseMatrix(3, 1), Eigen::VectorXd::Ones(3)};
  for (int row = 0; row < 3; ++row) program.numerator_u.matrix.insert(row, 0) = 1;
  linf::FractionalResult result = linf::solve_fractional(program);
  print(result);
  result.x.conservativeResize(100);
  std::cout << result.x[0] << ' ' << linf::solve_parametric(program, 2).lambda[0] << ' '
            << linf::solve_feasibility(program, 2).x[0] << '\n';
}

}  // namespace

int main() try {
  std::cout << std::hexfloat;
  solve_scene();
  fit_matches();
  solve_program();
} catch (const linf::Error& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
