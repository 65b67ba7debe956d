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
%     noise, gauge, scene, model, certificate
%
%   If nothing fits within NOISE, the status is 'infeasible', and conflicts has the reason.
  pairs = linf.internal.named(varargin);
  given = linf.internal.split({pairs}, 'known', 'rigs', 'cameras', 'points', 'gauge');
  if ~isfield(pairs, 'cameras')
    given.cameras = 'all';
  end
  if isstruct(given.gauge)
    given.gauge = [given.gauge.first given.gauge.second];
  end
  result = linf.internal.invoke('bound_positions', given, 'model', scene, 'noise', noise);
end
