// The workers are bundled already, and are shipped as they are.
module.exports = { module: { rules: [{ test: /[\\/]workers[\\/]\w+\.js$/, type: 'asset/resource' }] } };
