function result = average_rotations(graph, varargin)
%AVERAGE_ROTATIONS Rotations of least chordal cost, with a proved lower bound.
%   RESULT = linf.average_rotations(GRAPH, ...)
%
%   GRAPH is a g2o file or a table, or a struct:
%
%     pairs      k x 2, the first and the second camera, counted from 1
%     rotations  3 x 3 x k, with R_second = rotation * R_first
%
%   RESULT has status, rotations (camera from world), cost, lower_bound, certificate, errors and
%   removed. Name-value pairs:
%     output, report          Where to write the rotations, and an HTML report
%   @Averaging@
  given = linf.internal.split(varargin, 'output', 'report');
  result = linf.internal.invoke('average_rotations', given, 'graph', graph);
end
