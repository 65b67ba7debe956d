function check_bounds()
%CHECK_BOUNDS Exercises linf.bound_positions, whose indices count from 1.
  generated = linf.generate_scene('cameras', 6, 'points', 50, 'noise', 0.3);
  scene = generated.scene;
  result = linf.bound_positions(scene, 2, 'points', [3 50], 'gauge', [2 5], 'norm', 'box');
  assert(strcmp(result.status, 'optimal'));
  assert(isequal([result.cameras.index], 1:6) && isequal([result.points.index], [3 50]));
  assert(result.gauge.first == 2 && result.gauge.second == 5);
  box = result.points(2);
  truth = scene.points(50, :);
  assert(all(box.lower(:) < truth(:)) && all(truth(:) < box.upper(:)));
  proof = linf.verify(scene, result.certificate);
  assert(proof.valid && proof.boxes == 8);

  result = linf.bound_positions(scene, 2, 'cameras', [], 'points', 'all', ...
                                'known', struct('fixed_cameras', 1:6));
  assert(isempty(result.cameras) && numel(result.points) == 50);
  result = linf.bound_positions(scene, 2, 'cameras', 4, 'known', struct('fixed_cameras', 1));
  assert(sum(isinf([result.cameras.lower(:); result.cameras.upper(:)])) == result.open_ends);
  assert(result.open_ends >= 3);
  disp('all checks passed');
end
