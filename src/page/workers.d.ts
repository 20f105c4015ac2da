/** The texts of the workers' scripts, which the build puts in. */
declare const WORKER_SOURCES: { engine: string; core: string };
