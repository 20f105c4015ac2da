export * from './derivative';
export * from './exponentials';
export * from './graph';
export * from './operators';
export * from './singularities';
export * from './traverse';
export * from './evaluate';
export * from './linearity';
