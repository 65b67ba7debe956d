// A homography from seven matches, one of them wrong.
#include <linf/homography.h>

#include <iostream>

int main() {
  const Eigen::MatrixX2d first{{0, 0},     {400, 0},   {400, 300}, {0, 300},
                               {200, 100}, {100, 200}, {300, 220}};
  const Eigen::MatrixX2d second{{20.2, 10},   {350, 8.1}, {350.3, 258.3}, {19.8, 310.2},
                                {200, 100.3}, {190, 120}, {278.1, 200}};

  const linf::HomographyResult result = linf::fit_homography(first, second, {.outliers = 2.0});
  std::cout << result.second_from_first << "\nlargest error " << result.max_error << " px\n";
  for (const int match : result.removed) std::cout << "left out match " << match << '\n';
  return result.status == linf::Status::optimal ? 0 : 1;
}
