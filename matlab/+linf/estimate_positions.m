function placed = estimate_positions(database, model, varargin)
%ESTIMATE_POSITIONS Find the camera centres from the rotations, and adjust them.
%   PLACED = linf.estimate_positions(DATABASE, MODEL, ...)
%
%   A stage of linf.reconstruct. Name-value pairs:
%   @ModelStage@
  placed = linf.internal.invoke('estimate_positions', linf.internal.split(varargin), ...
      'database', database, 'model', model);
end
