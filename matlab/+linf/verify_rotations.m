function result = verify_rotations(graph, certificate)
%VERIFY_ROTATIONS Recompute the bound of linf.average_rotations, without its solver.
%   RESULT = linf.verify_rotations(GRAPH, CERTIFICATE)
  if ~isstruct(graph)
    read = linf.internal.invoke('read_rotation_graph', 'path', graph);
    graph = read.graph;
  end
  result = linf.internal.invoke('verify_rotations', 'graph', graph, 'certificate', certificate);
end
