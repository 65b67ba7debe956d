function result = bound_positions(scene, noise, varargin)
%BOUND_POSITIONS A proved box around each chosen camera's centre and point.
%   RESULT = linf.bound_positions(SCENE, NOISE, ...)
%
%   If the rotations and lenses are right, and every observation is within NOISE pixels, each
%   camera and point lies in its box. SCENE is a scene or a model, as for
%   linf.solve_known_rotations, whose options 'norm', 'known' and 'rigs' apply here too. More are:
%
%     cameras  the indices of those that get a box, or 'all', which is the default
%     points   likewise; by default none
%     gauge    [a b]: without known positions, camera a keeps its centre, and b stays in the plane
%              square to their baseline; by default the two that are farthest apart
%
%   RESULT has the fields of every result (HELP linf), and:
%
%     cameras, points  struct arrays with index, lower and upper
%     open_ends        how many ends are infinite because the data set no limit
%     unproved_ends    how many are infinite for want of a proof
%     loose_ends       how many are proved, but may be far from tight
%     noise, gauge, scene, certificate
%
%   If nothing fits within NOISE, the status is 'infeasible', and conflicts has the reason.
  [scene, names, rig_links] = linf.internal.unpack(scene);
  [options, known] = linf.internal.take_known(linf.internal.named(varargin), rig_links);
  if ~isfield(options, 'cameras')
    options.cameras = 'all';
  end
  [options, cameras] = take_selection(options, 'cameras');
  [options, points] = take_selection(options, 'points');
  [options, gauge] = linf.internal.take(options, 'gauge');
  if isstruct(gauge)
    gauge = [gauge.first gauge.second];
  end
  result = linf.internal.invoke('bound_positions', 'scene', scene, 'noise', noise, cameras{:}, ...
      points{:}, 'gauge', gauge, 'known', known, 'names', names, 'options', options);
end

function [options, pair] = take_selection(options, name)
  [options, wanted] = linf.internal.take(options, name);
  if strcmp(wanted, 'all')
    pair = {['all_' name], true};
  else
    pair = {name, wanted};
  end
end
