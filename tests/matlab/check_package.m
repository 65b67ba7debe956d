function check_package()
%CHECK_PACKAGE Exercises every function of +linf, in a folder that it may write to.
  check_known_rotations();
  check_small_problems();
  check_certificates();
  check_general_program();
  check_files();
  check_mapper();
  check_models();
  check_stages();
  check_errors();
  disp('all checks passed');
end

function near(actual, expected, tolerance)
  assert(isequal(size(actual), size(expected)));
  assert(max(abs(actual(:) - expected(:))) <= tolerance);
end

function errors = recomputed_errors(scene)
  errors = zeros(size(scene.camera_indices));
  for k = 1:numel(errors)
    y = scene.cameras(:, :, scene.camera_indices(k)) * [scene.points(scene.point_indices(k), :), 1]';
    errors(k) = norm(y(1:2)' / y(3) - scene.pixels(k, :));
  end
end

function check_known_rotations()
  generated = linf.generate_scene('cameras', 6, 'points', 50, 'seed', 4);
  scene = generated.scene;
  bare = struct('cameras', scene.cameras(:, 1:3, :), 'pixels', scene.pixels, ...
                'camera_indices', int32(scene.camera_indices'), 'point_indices', scene.point_indices);
  result = linf.solve_known_rotations(bare);
  errors = recomputed_errors(result.scene);
  assert(strcmp(result.status, 'optimal'));
  near(result.max_error, max(errors), 1e-9);
  near(errors(result.support(1)), result.max_error, 0.01);
  near(linf.reprojection_errors(result.scene), errors, 1e-9);
  proof = linf.verify(scene, result.certificate);
  assert(proof.valid);

  options = linf.options('norm', 'l1', 'polish', false);
  result = linf.solve_known_rotations(scene, options, 'algorithm', 'gugat', ...
                                      'known', struct('fixed_cameras', [1, 6]));
  assert(strcmp(result.norm, 'l1') && strcmp(result.algorithm, 'gugat'));
  near(result.scene.cameras(:, :, [1, 6]), scene.cameras(:, :, [1, 6]), 1e-9);
  assert(result.trace(end).lower_bound <= result.max_error);
end

function check_small_problems()
  K = diag([1000, 1000, 1]);
  pair = struct('cameras', cat(3, K * eye(3, 4), K * [eye(3), [-1; 0; 0]]), ...
                'camera_indices', [1, 2], 'point_indices', [1, 1], 'pixels', [0, 1; -100, -1]);
  result = linf.triangulate(pair);
  near(result.max_error, 1, 1e-3);
  assert(isequal(result.points.status, {'optimal'}));

  generated = linf.generate_scene('cameras', 4, 'points', 30, 'observations', 120, 'noise', 0);
  scene = generated.scene;
  seen = scene.camera_indices == 1;
  points = scene.points(scene.point_indices(seen), :);
  pixels = scene.pixels(seen, :);
  P = scene.cameras(:, :, 1);
  result = linf.resect(points, pixels, 'tolerance', 1e-6);
  near(result.camera / result.camera(3, 4), P / P(3, 4), 1e-3);
  result = linf.resect_position(P(:, 1:3), points, pixels, 'tolerance', 1e-6);
  near(result.camera, P, 1e-3);
  result = linf.resect_scene(scene, 'position');
  assert(isequal({result.cameras.status}, repmat({'optimal'}, 1, 4)));
  result = linf.solve_reference_plane(scene, 'image_from_reference', scene.cameras(:, 1:3, :));
  assert(max(recomputed_errors(result.scene)) <= 1e-3);

  moved = 2 * pixels + [3, 4];
  moved(7, :) = moved(7, :) + 50;
  result = linf.fit_homography(pixels, moved, 'outliers', 1, 'tolerance', 1e-6);
  near(result.second_from_first, [2, 0, 3; 0, 2, 4; 0, 0, 1], 1e-4);
  assert(isequal(result.removed, 7));

  triangle = struct('pairs', [1, 2; 1, 3; 2, 3], 'directions', [1, 0, 0; 0, 1, 0; -1, 1, 0]);
  result = linf.solve_motion(triangle);
  near(result.centres - result.centres(1, :), [0, 0, 0; 1, 0, 0; 0, 1, 0], 1e-3);
end

function check_certificates()
  generated = linf.generate_scene('cameras', 4, 'points', 30, 'observations', 120);
  scene = generated.scene;
  result = linf.solve_known_rotations(scene, 'norm', 'l1', 'known', struct('fixed_points', 1:30));
  holds(true, linf.verify(scene, result.certificate, 'known', struct('fixed_points', 1:30)));
  holds(false, linf.verify(scene, result.certificate, 'known', struct()));
  holds(false, linf.verify(scene, result.certificate, 'norm', 'box'));
  result = linf.triangulate(scene);
  holds(true, linf.verify(scene, result.certificate));
  holds(false, linf.verify(scene, result.certificate, 'problem', 'known-rotations'));

  seen = scene.camera_indices == 1;
  points = scene.points(scene.point_indices(seen), :);
  pixels = scene.pixels(seen, :);
  result = linf.resect(points, pixels);
  holds(true, linf.verify_resection(points, pixels, result.certificate));
  result = linf.resect_position(scene.cameras(:, 1:3, 1), points, pixels);
  holds(true, linf.verify_resection_position(scene.cameras(:, 1:3, 1), points, pixels, ...
                                             result.certificate));
  moved = pixels + 0.3 * sin(pixels);
  moved(7, :) = moved(7, :) + 50;
  result = linf.fit_homography(pixels, moved, 'outliers', 1);
  assert(isequal(result.certificate.removed, 7) && result.certificate.outliers == 1);
  holds(true, linf.verify_homography(pixels, moved, result.certificate));
  triangle = struct('pairs', [1, 2; 1, 3; 2, 3], 'directions', [1, 0, 0; 0, 1, 0; -1, 1, 0.1]);
  result = linf.solve_motion(triangle);
  holds(true, linf.verify_motion(triangle, result.certificate));
end

function holds(expected, proof)
  assert(proof.valid == expected, proof.message);
  assert(~expected || proof.lower_bound > 0);
end

function check_general_program()
  % max(|x - 1|, |x - 4| / 2) is least at x = 2. With x <= 1.5 it is 1.25.
  program.numerator_u = struct('matrix', sparse([1; 1]), 'offset', [-1; -4]);
  program.denominator = struct('matrix', zeros(2, 1), 'offset', [1, 2]);
  result = linf.solve_fractional(program);
  near([result.x, result.max_error], [2, 1], 3e-3);
  result = linf.solve_parametric(program, 0);
  near(result.lambda, [0.5; 0.5], 1e-2);
  result = linf.solve_feasibility(program, 0.9);
  assert(strcmp(result.status, 'infeasible'));
  program.constraint_matrix = 1;
  program.constraint_bound = 1.5;
  result = linf.solve_fractional(program);
  near(result.max_error, 1.25, 1e-3);
  linear = struct('numerator_u', struct('matrix', -2), 'signed_numerators', true, ...
      'constraint_matrix', 1, 'constraint_bound', 1.5);
  result = linf.solve_fractional(linear);
  near(result.max_error, -3, 1e-3);

  made = linf.generate_scene('cameras', 4, 'points', 12);
  result = linf.solve_fractional(linf.scene_program(made.scene));
  native = linf.solve_known_rotations(made.scene);
  solved = linf.scene_from_solution(made.scene, result.x);
  near(max(linf.reprojection_errors(solved)), native.max_error, 1e-3);
  result = linf.solve_fractional(linf.triangulation_program(made.scene, 12));
  native = linf.triangulate(made.scene);
  near(result.max_error, native.points.max_error(12), 1e-3);
  near(linf.point_from_solution(made.scene, 12, result.x)', native.scene.points(12, :), 0.05);
  first = [0, 0; 9, 0; 0, 7; 9, 8; 4, 3];
  result = linf.solve_fractional(linf.homography_program(first, 2 * first));
  matrix = linf.homography_from_solution(first, 2 * first, result.x);
  near(matrix / matrix(3, 3), diag([2, 2, 1]), 1e-2);
end

% The caller made the COLMAP model "in", and checks "out" and "proof.json".
function check_files()
  model = linf.read_model('in');
  result = linf.solve_known_rotations(model.scene);
  holds(true, linf.verify(model, result.certificate, 'rigs', true));
  empty_box = struct('camera', 2, 'min', [1, 1, 1], 'max', [0, 0, 0]);
  refused = linf.solve_known_rotations(model, 'known', struct('centre_boxes', empty_box));
  name = sprintf('image %d (%s)', model.image_ids(2), model.image_names{2});
  assert(~isempty(strfind(refused.message, name)), refused.message);
  mended = linf.read_model('in', 'camera_axes', 'opengl');
  near(mended.scene.cameras(3, :, :), -model.scene.cameras(3, :, :), 1e-12);
  linf.write_model('sizeless.nvm', model);
  sized = linf.read_model('sizeless.nvm', 'image_size', [9000, 8000]);
  lens = sized.intrinsics(sized.image_intrinsics(2));
  assert(isequal([lens.width, lens.height], [9000, 8000]));
  model.scene = result.scene;
  assert(isempty(linf.write_model('out', model)));
  linf.write_certificate('proof.json', result.certificate);
  assert(isequal(linf.read_certificate('proof.json'), result.certificate));
end

function check_mapper()
  result = linf.reconstruct('in.db', 'output', 'sparse', 'max_error', 3);
  assert(strcmp(result.status, 'converged') && isequal(result.models.images, (1:20)'));
  checked = linf.verify(result.models.model, result.models.certificate);
  assert(checked.valid);
  database = linf.read_database('in.db');
  again = linf.reconstruct(database, 'max_error', 3, 'poses', 'in.truth', 'keep', 'poses');
  assert(again.models.max_error <= 3);
  adjusted = linf.adjust(linf.read_model('sparse/0'), 'output', 'adjusted', 'fixed_cameras', 20);
  assert(adjusted.cost < adjusted.initial_cost);
  turn = [0, -1, 0; 1, 0, 0; 0, 0, 1];
  graph = struct('pairs', [1, 2; 2, 3; 1, 3], 'rotations', cat(3, turn, turn, turn * turn));
  averaged = linf.average_rotations(graph);
  assert(norm(averaged.rotations(:, :, 2) - turn) < 1e-9);
  checked = linf.verify_rotations(graph, averaged.certificate);
  assert(checked.valid);
end

function check_models()
  model = linf.read_model('sparse/0');
  model.intrinsics(1).id = 42;
  model.point_ids = int64(2) ^ 60 + int64(model.point_ids);
  model.colours(3, :) = [1, 2, 3];
  solved = linf.solve_known_rotations(model, 'outliers', 1);
  assert(~isempty(solved.removed));
  assert(size(solved.model.scene.pixels, 1) == size(solved.scene.pixels, 1) - numel(solved.removed));
  adjusted = linf.adjust(solved.model);
  linf.write_model('kept', adjusted.model);
  kept = linf.read_model('kept');
  assert(kept.intrinsics(1).id == 42 && isequal(kept.image_names, model.image_names));
  assert(isequal(kept.intrinsics(1).parameters, adjusted.model.intrinsics(1).parameters));
  assert(~isequal(kept.intrinsics(1).parameters, model.intrinsics(1).parameters));
  assert(isa(kept.point_ids, 'int64') && all(ismember(kept.point_ids, model.point_ids)));
  assert(isequal(kept.colours(kept.point_ids == model.point_ids(3), :), [1, 2, 3]));
  assert(isequal(kept.keypoints, model.keypoints));
end

function check_stages()
  database = linf.verify_matches('in.db');
  lenses = linf.estimate_focal_lengths(database);
  graph = linf.estimate_view_graph(database, 'intrinsics', lenses);
  averaged = linf.average_rotations(graph.rotations, 'outliers', 5, 'robust_only', true);
  component = linf.find_components(graph, averaged.rotations);
  tracks = linf.build_tracks(database, component.pairs);
  model = linf.make_model(database, averaged.rotations, tracks, lenses);
  model = linf.extend_model(database, linf.estimate_positions(database, model));
  made = linf.assess_model(database, linf.finish_model(database, model));
  whole = linf.reconstruct(database);
  assert(isequal(made.model.scene, whole.models.model.scene));
  assert(made.lower_bound == whole.models.lower_bound);

  half = linf.reconstruct(database, 'excluded_images', 1:8);
  assert(isequal(half.models.images, (9:20)'));
  merged = linf.merge_models(database, half.models.model, 'sparse/0');
  assert(numel(merged.image_names) == 20);
  grown = linf.reconstruct(database, 'from_models', {half.models.model, 'sparse/0'});
  assert(numel(grown.models.images) == 20);
end

function check_errors()
  generated = linf.generate_scene('cameras', 3, 'points', 10);
  scene = generated.scene;
  fails(@() linf.solve_known_rotations(scene, 'tolerence', 1), 'has no ''tolerence''');
  fails(@() linf.solve_known_rotations(scene, 'norm'), 'pairs');
  fails(@() linf.solve_known_rotations(scene, 'norm', 'l3'), 'choose from');
  fails(@() linf.solve_known_rotations(rmfield(scene, 'pixels')), 'lacks pixels');
  fails(@() linf.fit_homography(ones(2, 5), ones(5, 2)), 'first must be n x 2');
  fails(@() linf.fit_homography(1i * ones(5, 2), ones(5, 2)), 'complex');
  scene.camera_indices = scene.camera_indices - 1;
  fails(@() linf.triangulate(scene), 'count from 1');
end

function fails(action, cause)
  try
    action();
  catch failure
    assert(strcmp(failure.identifier, 'linf:error'), failure.message);
    assert(~isempty(strfind(failure.message, cause)), failure.message);
    return;
  end
  error('expected an error about %s', cause);
end
