function components = find_components(graph, rotations, max_angle)
%FIND_COMPONENTS The parts of a view graph that hold together under these rotations.
%   COMPONENTS = linf.find_components(GRAPH, ROTATIONS, MAX_ANGLE)
%
%   A pair counts if it is within MAX_ANGLE degrees, which may be left out. COMPONENTS is a struct
%   array of images and pairs, the largest first.
  given = struct('graph', graph, 'rotations', rotations);
  if nargin > 2
    given.max_angle = max_angle;
  end
  components = linf.internal.invoke('find_components', given);
end
