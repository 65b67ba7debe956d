// The 3D view. Coordinates arrive centred, scaled to about 1 and turned so that y points down.

const RAMP = [[70, 130, 240], [90, 220, 180], [255, 220, 80]];

// An opaque pixel for an error of a fraction of the optimum, in ImageData's little-endian layout.
function rampPixel(fraction) {
  const upper = fraction > 0.5 ? 1 : 0;
  const t = 2 * Math.min(fraction, 1) - upper;
  const [r, g, b] = RAMP[upper].map((from, i) => from + t * (RAMP[upper + 1][i] - from));
  return (255 << 24) | (b << 16) | (g << 8) | r;
}

// The five corners of a camera's pyramid, from its centre and its axes.
function pyramid([centre, right, down, ahead], size) {
  const corner = (x, y) =>
    centre.map((c, i) => c + size * (0.6 * x * right[i] + 0.42 * y * down[i] + ahead[i]));
  return [centre, corner(-1, -1), corner(1, -1), corner(1, 1), corner(-1, 1)];
}

// Corners are joined where their numbers differ in one bit.
function boxEdges({ corners }) {
  return corners.flatMap((corner, k) =>
    [1, 2, 4].filter((bit) => !(k & bit)).map((bit) => [corner, corners[k | bit]]));
}

function showView(canvas, scene) {
  const home = { yaw: 0.45, pitch: 0.5, zoom: 1, x: 0, y: 0 };
  const pose = { ...home };
  const context = canvas.getContext("2d");
  const colours = Int32Array.from(scene.relative_errors, rampPixel);
  const pyramids = scene.cameras.map((c) => pyramid(c, scene.cameras.length > 100 ? 0.03 : 0.06));

  // Takes a point to canvas pixels, or to null if it is behind the eye.
  function projection() {
    const [cy, sy] = [Math.cos(pose.yaw), Math.sin(pose.yaw)];
    const [cp, sp] = [Math.cos(pose.pitch), Math.sin(pose.pitch)];
    const { width, height } = canvas;
    const eye = 4;
    const focal = 0.52 * eye * pose.zoom * Math.min(width, height);
    return ([x, y, z]) => {
      const far = cy * z - sy * x;
      const depth = eye + sp * y + cp * far;
      if (depth < 0.05) return null;
      return [
        width / 2 + pose.x * height + (focal * (cy * x + sy * z)) / depth,
        height / 2 + pose.y * height + (focal * (cp * y - sp * far)) / depth,
      ];
    };
  }

  function drawPoints(project) {
    const { width, height } = canvas;
    const image = context.createImageData(width, height);
    const pixels = new Int32Array(image.data.buffer);
    const size = Math.max(1, Math.round(devicePixelRatio * (colours.length > 20000 ? 1 : 2)));
    scene.points.forEach((point, j) => {
      const at = project(point);
      if (!at || !(at[0] >= 0 && at[1] >= 0 && at[0] < width - size && at[1] < height - size)) return;
      const first = (at[1] | 0) * width + (at[0] | 0);
      for (let row = 0; row < size; ++row) {
        pixels.fill(colours[j], first + row * width, first + row * width + size);
      }
    });
    context.putImageData(image, 0, 0);
  }

  function drawLines(project, colour, segments) {
    context.beginPath();
    for (const segment of segments) {
      const [from, to] = segment.map(project);
      if (!from || !to) continue;
      context.moveTo(...from);
      context.lineTo(...to);
    }
    context.strokeStyle = colour;
    context.lineWidth = devicePixelRatio;
    context.stroke();
  }

  const edges = pyramids.flatMap((p) =>
    [1, 2, 3, 4].flatMap((i) => [[p[0], p[i]], [p[i], p[(i % 4) + 1]]]));
  const closedBoxes = scene.boxes.filter((box) => !box.open).flatMap(boxEdges);
  const openBoxes = scene.boxes.filter((box) => box.open).flatMap(boxEdges);
  function draw() {
    canvas.width = Math.max(1, canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.max(1, canvas.clientHeight * devicePixelRatio);
    const project = projection();
    drawPoints(project);
    drawLines(project, "#ff546ac0", scene.support);
    drawLines(project, "#dfe7f3", edges);
    drawLines(project, "#ff546a80", openBoxes);
    drawLines(project, "#ffa53c", closedBoxes);
  }

  function turn(dx, dy) {
    pose.yaw -= dx / 150;
    pose.pitch = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, pose.pitch + dy / 150));
  }

  const keys = {
    ArrowLeft: () => turn(-15, 0),
    ArrowRight: () => turn(15, 0),
    ArrowUp: () => turn(0, -15),
    ArrowDown: () => turn(0, 15),
    "+": () => (pose.zoom *= 1.2),
    "-": () => (pose.zoom /= 1.2),
  };
  let last = null;
  canvas.onpointerdown = (event) => (last = event);
  addEventListener("pointerup", () => (last = null));
  addEventListener("pointercancel", () => (last = null));
  addEventListener("pointermove", (event) => {
    if (!last) return;
    const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
    last = event;
    if (event.shiftKey) {
      pose.x += dx / canvas.clientHeight;
      pose.y += dy / canvas.clientHeight;
    } else {
      turn(dx, dy);
    }
    draw();
  });
  canvas.onwheel = (event) => {
    event.preventDefault();
    pose.zoom *= Math.exp(-Math.sign(event.deltaY) / 8);
    draw();
  };
  canvas.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
    draw();
  };
  canvas.ondblclick = () => {
    Object.assign(pose, home);
    draw();
  };
  addEventListener("resize", draw);
  draw();
}
