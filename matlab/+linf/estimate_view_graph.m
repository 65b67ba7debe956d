function graph = estimate_view_graph(database, varargin)
%ESTIMATE_VIEW_GRAPH The relative poses of the verified pairs.
%   GRAPH = linf.estimate_view_graph(DATABASE, ...)
%
%   GRAPH.rotations is for linf.average_rotations.
%   A stage of linf.reconstruct. Name-value pairs:
%   @ViewGraph@
  graph = linf.internal.invoke('estimate_view_graph', linf.internal.split(varargin), ...
      'database', database);
end
